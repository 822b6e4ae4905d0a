"""One reader for each format, one `Swath` out."""
