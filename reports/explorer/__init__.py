"""Charts that the reader chooses: the page explore.html and `cyclescope chart`, which share their specifications."""
