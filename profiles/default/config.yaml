# Applies to every run. Plain `snakemake` looks for it here, beside the Snakefile.
keep-going: true        # one bad dataset does not stop the others
rerun-incomplete: true  # redo whatever a killed run left half done
nolock: true            # fairfield holds a lock that ends with its process
scheduler: greedy       # the jobs are alike and short; solving for their order costs more than it saves
