"""The analysis of a harvested trial: mixed models by REML, ANOVA, BLUEs, BLUPs and heritability."""
