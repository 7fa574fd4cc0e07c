package server

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/internal/server/audit"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/pdp"
)

func TestASettingThatMissesThePolicyIsWarnedOfAtAReload(t *testing.T) {
	builtin, err := pdp.New(t.Context(), pdp.Config{Policies: fstest.MapFS{
		"a.zed":   {Data: []byte("definition user {} definition team {} definition todo { relation editor: user }")},
		"a.cedar": {Data: []byte(`permit (principal, action == Action::"can_view_todo", resource is todo) unless { principal has suspended };`)},
	}})
	if err != nil {
		t.Fatal(err)
	}
	external := map[string]settings.PDP{"default": {Host: "http://pdp.example"}}
	for _, c := range []struct {
		settings.Settings
		want string
	}{
		{settings.Settings{TodoVisibleAction: "can_veiw_todo"}, `may be empty" name=can_veiw_todo did_you_mean=can_view_todo`},
		{settings.Settings{TodoVisibleAction: "see"}, `may be empty" name=see`},
		{settings.Settings{WritableTypes: []string{"teams"}}, "name=teams did_you_mean=team"},
		{settings.Settings{SubjectClaims: map[string]string{"suspedned[]": "s"}}, "name=suspedned did_you_mean=suspended"},
		{settings.Settings{MoreIssuers: []settings.Provider{{Claims: map[string]string{"Suspended": "s"}}}}, "MORE_ISSUERS"},

		{settings.Settings{TodoVisibleAction: "can_view_todo", WritableTypes: []string{"team", "invoice"}}, ""},
		{settings.Settings{TodoVisibleAction: "editor", SubjectClaims: map[string]string{"suspended": "s", "email": "email"}}, ""},
		{settings.Settings{TodoVisibleAction: "see", PDPs: external}, ""},
	} {
		if c.PDPs == nil {
			c.PDPs = map[string]settings.PDP{"default": {Host: settings.Builtin}}
		}
		var log bytes.Buffer
		s := server{settings: &c.Settings, builtin: builtin, metrics: audit.NewMetrics(builtin.Relationships().Revision),
			log: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelWarn}))}
		s.reloaded(nil)
		if got := log.String(); !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("got the log %q, want %q", got, c.want)
		}
	}
}
