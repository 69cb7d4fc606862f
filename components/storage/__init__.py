"""What the server keeps between requests: uploads, feeders and finished studies."""
