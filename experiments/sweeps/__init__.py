"""Parameter sweeps: spec and cases → checked cells → tasks → parts on disk → tables."""
