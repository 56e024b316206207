"""Several users: CSI from their reports, power control, and the base station. Start reading at
`controller`."""
