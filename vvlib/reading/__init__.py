"""The only reader of users' files: tables, units, selection and matching."""
