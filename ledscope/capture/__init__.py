"""Files and streams, turned into blocks of edges or into messages."""
