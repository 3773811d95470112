"""All that the reader knows of time: its spellings, which columns hold it, and how they are joined."""
