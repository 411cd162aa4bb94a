"""The tagger's layers, and what training any of the networks needs."""
