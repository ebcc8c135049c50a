"""From a combine's records to units along its passes, or to the means of a trial's plots."""
