"""The station networks that pvlib reads: SURFRAD, SRML, MIDC, CRN and BSRN."""
