"""The two detectors of Heittola and Klapuri, "Locating Segments with Drums in Music Signals" (2002)."""
