// Package e2e tests the real binary, as its users run it. It has only tests.
package e2e
