"""Other people's formats: samples, recordings, sockets and channel files."""
