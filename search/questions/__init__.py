"""Questions about what plays when: passages, doubtful tags, and filters that were typed as words."""
