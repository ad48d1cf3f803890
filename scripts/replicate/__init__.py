"""Our figures beside the published ones. Each paper has a module, and __main__ the command."""
