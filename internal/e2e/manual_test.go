package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// manualPage says which part of a page runs as a shell session. Its `sh` blocks
// run in order. One that ends in " zentodo" starts a server, and one that ends in
// " &" starts another program. A `text` block is the output of the block before
// it, where "…" stands for any part of a line.
type manualPage struct {
	path string
	// from is the text at which the session starts, if not at the page's start.
	from string
	// until is the heading at which the session ends, if not at the page's end.
	until string
	// demo is for a page that begins with the demo running.
	demo bool
	// outputs is how many the session shows, so that none goes unchecked.
	outputs int
	// clean is a policy folder that must have no warning while it is served.
	clean string
	// quotes names, by language, the tested file that the page's blocks come from.
	quotes map[string]string
	// given provides what the page takes for granted, such as a database. It
	// returns the check of what the page then promises.
	given func(*session) (check func())
	// background runs the block that ends in " &", until the test ends.
	background func(s *session, command string)
}

// session is a reader's terminal.
type session struct {
	*site
	// page is the part of the page that is followed.
	page string
	// server is the zentodo that started last, if any.
	server *server
	// standIns pairs each example address on the page with the test's own.
	standIns []string
}

// standIn stops at an address that the page has changed, which would be called for real.
func (s *session) standIn(onPage, here string) {
	if !strings.Contains(s.page, onPage) {
		s.t.Fatalf("the page does not say %q", onPage)
	}
	s.standIns = append(s.standIns, onPage, here)
}

func (s *session) localize(command string) string {
	if s.server != nil {
		command = strings.ReplaceAll(command, "localhost:8080", s.server.url)
	}
	return strings.NewReplacer(s.standIns...).Replace(strings.ReplaceAll(command, "bin/zentodo", "zentodo"))
}

func TestTheManualWorksAsWritten(t *testing.T) {
	t.Parallel()
	findProxy(t, "curl")
	for _, page := range []manualPage{
		{path: "README.md", from: "from a second terminal", demo: true, given: aListThatGainsMilk},
		{path: "docs/guide.md", outputs: 8, clean: "my-policies"},
		{path: "docs/cedar.md", until: "## Rules", outputs: 1, clean: "my-policies"},
		{path: "docs/changing-policy.md", until: "### In a pull request", outputs: 1},
		{path: "docs/databases.md", given: aPostgresToServeFrom},
		{path: "docs/deployment.md", given: anIdentityProvider},
		{path: "docs/docker.md", until: "## Start it", given: composeAndAnIdentityProvider},
		{path: "docs/external-pdps.md", until: "## Try OpenFGA and OPA", given: anotherPDP},
		{path: "docs/filters.md", until: "## With database/sql", quotes: map[string]string{"go": "pep/example_filter_test.go"}},
		{
			path: "docs/go-api.md", until: "## Add the module", demo: true, outputs: 1, background: runGoExample,
			quotes: map[string]string{"go": "examples/nethttp/main.go", "cedar": "examples/nethttp/policies/reports.cedar"},
		},
		{path: "docs/moving.md", demo: true, given: aTodoAndAPostgresToMoveTo},
		{
			path: "docs/multi-tenant.md", until: "## Make it yours", outputs: 1, background: runSaaSExample,
			quotes: map[string]string{
				"go": "examples/saas/invoices.go", "zed": "policies/saas/tenants.zed",
				"cedar": "policies/saas/tenants.cedar", "cedarschema": "policies/saas/tenants.cedarschema",
			},
		},
		{path: "docs/pdp-api.md", demo: true, outputs: 1},
		{path: "docs/policy-folder.md", until: "## Who decides on a type", outputs: 1},
		{path: "docs/proxies.md", demo: true, outputs: 1, quotes: map[string]string{"csv": "policies/demo/routes/route.csv"}},
		{path: "docs/relationships.md", demo: true, outputs: 1},
		{path: "docs/routes.md", outputs: 1, clean: "my-policies"},
		{path: "docs/operation.md", until: "## Health", demo: true, outputs: 1},
		{path: "docs/security.md", demo: true, outputs: 1},
		{path: "docs/sign-in.md", until: "## Your own provider", given: anIdentityProvider},
		{path: "docs/spicedb.md", outputs: 1, background: runSpiceDB},
		{path: "docs/todo-api.md", until: "## Routes", demo: true, outputs: 1},
	} {
		t.Run(filepath.Base(page.path), page.follow)
	}
}

func (page manualPage) follow(t *testing.T) {
	t.Parallel()
	part := page.part(t)
	for language, source := range page.quotes {
		wantQuoted(t, blocksIn(part, language), source)
	}
	s, check := &session{site: newSite(t, env{"BUILTIN_PDP_API_KEY": ""}), page: part}, func() {}
	if page.demo {
		s.server = s.start()
	}
	if page.given != nil {
		check = page.given(s)
	}
	var output string
	shown, reloads := 0, 0
	for _, block := range regexp.MustCompile("(?s)```(sh|text)\n(.*?)```").FindAllStringSubmatch(part, -1) {
		switch kind, text := block[1], block[2]; {
		case kind == "text":
			want := strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(text)), "…", ".*")
			if shown++; !regexp.MustCompile("^" + want + "$").MatchString(strings.TrimSpace(output)) {
				t.Errorf("got\n%s\nwant, as the page shows,\n%s", output, text)
			}
		case strings.HasSuffix(text, " &\n"):
			page.background(s, strings.TrimSuffix(text, " &\n"))
		case strings.HasSuffix(text, " zentodo\n"):
			if s.server != nil {
				s.server.stop()
			}
			s.server = s.launch("sh", "-c", "exec env "+s.localize(text))
		default:
			// A reader's pause stands for the reload, which the test waits for instead.
			before, after, pauses := strings.Cut(s.localize(text), "sleep 2\n")
			if output = s.shell(before); pauses {
				reloads++
				eventually(t, "a reload", func() bool { return strings.Count(s.server.output.String(), "the policy was reloaded") >= reloads })
				output += s.shell(after)
			}
			if s.server != nil && page.clean != "" {
				s.mustRun("check", "--policies", page.clean)
			}
		}
	}
	if shown != page.outputs {
		t.Errorf("the page shows %d outputs, want %d", shown, page.outputs)
	}
	check()
}

func (page manualPage) part(t *testing.T) string {
	_, part, found := strings.Cut(readFromRoot(page.path), page.from)
	if !found {
		t.Fatalf("the page does not say %q", page.from)
	}
	if page.until != "" {
		if part, _, found = strings.Cut(part, "\n"+page.until+"\n"); !found {
			t.Fatalf("the page has no heading %q", page.until)
		}
	}
	return part
}

// wantQuoted wants each paragraph of the blocks to be whole lines of the source,
// however they are indented there.
func wantQuoted(t *testing.T, blocks []string, source string) {
	indentation := regexp.MustCompile(`\n[\t ]+`)
	flat := func(text string) string { return indentation.ReplaceAllString("\n"+strings.TrimSpace(text)+"\n", "\n") }
	lines := flat(readFromRoot(source))
	if len(blocks) == 0 {
		t.Errorf("the page quotes nothing of %s", source)
	}
	for _, block := range blocks {
		for paragraph := range strings.SplitSeq(block, "\n\n") {
			if !strings.Contains(lines, flat(paragraph)) {
				t.Errorf("the page shows\n%s\nwhich %s does not have", paragraph, source)
			}
		}
	}
}

func (s *site) shell(script string) string {
	s.t.Helper()
	output, err := s.command(s.t.Context(), "sh", "-ec", script).CombinedOutput()
	if err != nil {
		s.t.Fatalf("%s\n%v\n%s", script, err, output)
	}
	return string(output)
}

// codeBlocks returns a page's blocks of code in one language.
func codeBlocks(t *testing.T, path, language string) []string {
	t.Helper()
	blocks := blocksIn(readFromRoot(path), language)
	if len(blocks) == 0 {
		t.Fatalf("%s has no block of %s", path, language)
	}
	return blocks
}

func blocksIn(text, language string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(text, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

func readFromRoot(path string) string { return string(must(os.ReadFile(filepath.Join(rootDir, path)))) }
