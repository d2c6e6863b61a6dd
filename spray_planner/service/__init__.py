"""The application: plan, load, run, stop and resume. A front end only translates for it."""
