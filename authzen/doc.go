// Package authzen is the OpenID AuthZEN Authorization API 1.0: its messages,
// the rules for reading them, the interfaces of a policy decision point (PDP),
// and an HTTP client for any PDP that speaks it.
package authzen
