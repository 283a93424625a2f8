"""The stages from source files to reports, and the fingerprints that say what is stale. Nothing here knows Dagster."""
