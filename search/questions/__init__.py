"""Questions about what plays when: passages, doubtful detections, and filters that were typed as words."""
