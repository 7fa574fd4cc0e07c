package settings

import (
	"strings"
	"unicode"
)

func (s *Settings) readShadow(r *reader) {
	s.ShadowPolicyDir, s.ShadowPDP.Host = r.text("SHADOW_POLICY_DIR", ""), r.text("SHADOW_PDP_URL", "")
	key := r.text("SHADOW_PDP_API_KEY", "")
	switch {
	case s.ShadowPolicyDir != "" && s.SpiceDBURL != "":
		r.fail("SHADOW_POLICY_DIR", "cannot be set beside SPICEDB_URL, since SpiceDB has one schema at a time; run the folder on a copy of the data, and name that server in SHADOW_PDP_URL")
	case s.ShadowPDP.Host == "" && key != "":
		r.fail("SHADOW_PDP_API_KEY", "needs SHADOW_PDP_URL")
	case s.ShadowPDP.Host == "":
	case s.ShadowPolicyDir != "":
		r.fail("SHADOW_PDP_URL", "cannot be set beside SHADOW_POLICY_DIR, since there is one shadow at a time")
	default:
		checkPDP(r, "SHADOW_PDP_URL", s.ShadowPDP)
		if strings.ContainsFunc(key, unicode.IsControl) {
			r.fail("SHADOW_PDP_API_KEY", "has a character that a header cannot carry")
		} else if key != "" {
			s.ShadowPDP.Headers = map[string]string{"Authorization": key}
		}
	}
}
