"""The test of independence, which gives p. It shares the table of counts with d, but none of d's fits."""
