"""The catalog, the object store, cache keys and serialisation."""
