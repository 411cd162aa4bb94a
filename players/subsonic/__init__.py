"""Send playlists to a Subsonic server, and answer for it when an app asks for a mix."""
