"""Read MIDI and MusicXML into notes."""
