# Those tests start real servers and need the extras. They run when they are named, as by `make test-operations`.
collect_ignore = ["live"]
