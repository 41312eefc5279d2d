"""Read users' files: tables of measurements, and TOML or JSON documents."""
