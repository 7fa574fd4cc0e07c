//go:build race

package e2e

// Under the race detector, the binary runs under it too.
var buildFlags = []string{"-race"}
