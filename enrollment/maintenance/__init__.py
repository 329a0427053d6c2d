"""Jobs on a whole store, a file for each: backup, integrity check, erasure and key rotation."""
