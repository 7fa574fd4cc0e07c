package server

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"strings"

	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/internal/server/spool"
)

// announce tells whoever started the server what it is doing.
func (s *server) announce(version string, address net.Addr) {
	config := s.settings
	pdp := "built-in"
	if host := config.PDPs[config.DefaultPDP].Host; host != settings.Builtin {
		pdp = host
	}
	if others := s.picker.Names()[1:]; len(others) > 0 {
		pdp += " (users may also pick " + strings.Join(others, ", ") + ")"
	}
	if shadow := cmp.Or(config.ShadowPolicyDir, config.ShadowPDP.Host); shadow != "" {
		pdp += ", shadowed by " + shadow
	}
	policy := cmp.Or(config.PolicyDir, "the embedded demo") + ", digest " + s.builtin.Digest()
	database := s.db.String()
	if config.SpiceDBURL != "" {
		database += "; relationships in SpiceDB at " + config.SpiceDBURL
	}

	tokens := "nobody can sign in; set ISSUER and AUDIENCE, or DEMO_LOGIN=true for a public demo"
	if config.DemoLogin {
		tokens = "demo sign-in, open to anyone; get one with `zentodo token morty`"
	} else if len(config.Issuers) > 0 {
		tokens = "from " + config.Issuers[0] + ", for the audience " + config.Audiences[0]
		for _, provider := range config.MoreIssuers {
			tokens += "; from " + provider.Issuer + ", as " + provider.Prefix + "SUB"
		}
	}

	if config.LogJSON {
		s.log.Info("ready", "version", version, "url", s.url, "address", address.String(), "pdp", pdp, "policy", policy, "database", database, "tokens", tokens)
		return
	}
	out := s.stderr
	if config.DecisionLog != "-" { // Otherwise standard output holds JSON lines alone.
		out = spool.New(os.Stdout, spool.Reports{})
	}
	fmt.Fprintf(out, `zentodo %s is ready at %s
  Listening  %s
  PDP        %s
  Policy     %s
  Database   %s
  Tokens     %s
`, version, s.url, address, pdp, policy, database, tokens)
}
