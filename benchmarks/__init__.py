"""Speed and accuracy, each against a peer or a floor in the same run."""
