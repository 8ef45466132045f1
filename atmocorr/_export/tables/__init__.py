"""Tables of coefficient sets, SMM-APE laws and model errors, in several text formats."""
