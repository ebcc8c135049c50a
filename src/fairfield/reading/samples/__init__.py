"""The results of a survey: from the lines of a file to one value for each place and visit."""
