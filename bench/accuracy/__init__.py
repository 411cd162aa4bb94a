"""Measure the accuracy of tagging, similarity, alignment and separation, and repeat the papers' experiments."""
