"""What adds up over chunks of rows: the summary of each column, and the table of counts of each pair."""
