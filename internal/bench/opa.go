package main

import "path/filepath"

// todoOnOPA asks through /v0/data, which takes and gives AuthZEN's own JSON.
func (b *bench) todoOnOPA(contests []contest[todoAPI]) {
	address := freeAddresses(1)[0]
	s := b.startPeer(target{url: "http://" + address}, "/health", "opa", "run", "--server", "--addr="+address,
		"--skip-version-check", "--log-level=error", "--optimize-store-for-read-speed",
		must(filepath.Abs("examples/peers/opa")), "users:"+must(filepath.Abs("policies/demo/todo/user.json")))
	defer s.stop()
	compete[todoAPI](b, contests, "OPA", authzenAPI{target{url: s.url + "/v0/data/todo"}})
}
