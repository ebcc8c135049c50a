"""Change of support: averages of a point model over rectangles."""
