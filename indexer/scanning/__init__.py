"""Walk the music folders, and find what has changed or moved."""
