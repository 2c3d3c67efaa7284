"""Between a recording and its container: chunking, missing samples, targets and threads."""
