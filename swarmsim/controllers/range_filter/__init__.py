"""`range-filter`: a controller that remembers. It filters ranges, keeps a table of tracks, and steers clear."""
