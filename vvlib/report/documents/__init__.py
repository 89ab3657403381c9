"""The accreditation letter and the documents of MIL-STD-3022, as Word and HTML."""
