"""The page of `ladderkit serve`. It needs the extra [web], and holds no filter logic of its own."""
