"""The `satsplit` command, with its subcommands `count`, `marginals` and `sample`.

Results go to standard output. Errors, warnings, the progress bar and the log go to standard error, so that the output
can be piped. Start with `main`, which parses the flags by way of `arguments` and calls the subcommand's own module.
"""
