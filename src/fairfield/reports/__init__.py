"""Pages and figures. They draw what the stages computed."""
