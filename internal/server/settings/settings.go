// Package settings reads the binary's settings from the environment and .env.
package settings

import (
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/store/database"
)

// Settings are all the settings, checked. .env.example explains each.
type Settings struct {
	Host string
	// Port 0 asks for any free port.
	Port int
	// PublicURL is empty unless it was set.
	PublicURL               string
	TLSCertFile, TLSKeyFile string
	CORSOrigins             []string

	// DatabaseURL has its default filled in, and DatabaseSetting names the
	// setting that it came from.
	DatabaseURL, DatabaseSetting string
	PolicyDir                    string
	PolicyStrict                 bool
	WritableTypes                []string
	// History is how long changes are remembered, and 0 where they are not.
	History time.Duration
	// SpiceDBURL is empty where the database has the relationships.
	SpiceDBURL, SpiceDBToken string

	Issuers, Audiences []string
	JWKSURI            string
	SubjectIDClaim     string
	SubjectClaims      map[string]string
	AccessTokensOnly   bool
	MoreIssuers        []Provider
	OIDCClientID       string
	OIDCScopes         []string
	DemoLogin          bool
	// DemoLoginByHand is true where DEMO_LOGIN=true was written out.
	DemoLoginByHand bool
	SearchDemo      bool
	Playground      bool

	TodoVisibleAction string

	// PDPs are those that a request may pick, the default one included.
	PDPs         map[string]PDP
	DefaultPDP   string
	SpecVersion  authzen.Version
	PickVersions bool
	PDPTimeout   time.Duration
	PDPBatchSize int
	// PDPAuthorization is for AUTHZEN_PDP_URL, or a PDP named on the command line.
	PDPAuthorization string
	// PDPKeys is AUTHZEN_PDP_API_KEY by PDP name. A key without a name is under "".
	PDPKeys map[string]string

	// At most one of ShadowPolicyDir and ShadowPDP is set.
	ShadowPolicyDir string
	ShadowPDP       PDP

	APIKey, WriteKey string

	RouteSubjectPrefix string
	RouteDeniedStatus  int
	KeepEncodedSlashes bool

	LogLevel    slog.Level
	LogJSON     bool
	DecisionLog string
	// OpenTelemetry has the OTEL_* variables, unchecked.
	OpenTelemetry map[string]string

	// Warnings are about settings that work but are unlikely to be meant.
	Warnings []string
}

// Load reads the environment, then .env in the working folder. Its error names
// every bad setting.
func Load() (*Settings, error) { return LoadWithPDPs() }

// LoadWithPDPs is [Load] for a command whose arguments name more PDPs, for which
// AUTHZEN_PDP_API_KEY may hold keys.
func LoadWithPDPs(names ...string) (*Settings, error) {
	known := knownNames()
	given, err := readSources(".env", known)
	if err != nil {
		return nil, err
	}
	warnings, misspelt := given.check(known)
	s, err := parse(given.lookup, names...)
	if err := errors.Join(misspelt, err); err != nil {
		return nil, err
	}
	s.OpenTelemetry = given.openTelemetry()
	s.Warnings = append(warnings, s.Warnings...)
	return s, nil
}

// knownNames returns the names that parse asks for, which must be all of them
// even where nothing is set.
func knownNames() (names []string) {
	_, _ = parse(func(name string) (string, bool) { // The defaults have no mistakes.
		names = append(names, name)
		return "", false
	})
	slices.Sort(names)
	return slices.Compact(names)
}

func parse(lookup func(name string) (string, bool), morePDPs ...string) (*Settings, error) {
	r := &reader{lookup: lookup}
	s := &Settings{}
	s.readAddress(r)
	s.readStorage(r)
	s.readSignIn(r)
	s.readWritableTypes(r)
	s.readPDPs(r, morePDPs)
	s.readShadow(r)

	r.text(openTelemetryPrefix+"EXPORTER_OTLP_ENDPOINT", "") // Asking makes it known, so that a slip in it is noticed.
	r.boolean(rawEnvFile, false)                             // readSources has acted on it.
	s.APIKey, s.WriteKey = r.key("BUILTIN_PDP_API_KEY"), r.key("BUILTIN_PDP_WRITE_KEY")
	s.TodoVisibleAction = r.text("TODO_VISIBLE_ACTION", "")
	s.RouteSubjectPrefix = r.textOrEmpty("ROUTE_SUBJECT_PREFIX", "auth0|")
	s.readMoreIssuers(r)
	// A proxy takes any 2xx for a yes, and nginx any status but these for a fault.
	s.RouteDeniedStatus, _ = strconv.Atoi(r.oneOf("ROUTE_DENIED_STATUS", strconv.Itoa(http.StatusUnauthorized), strconv.Itoa(http.StatusForbidden), strconv.Itoa(http.StatusNotFound)))
	s.KeepEncodedSlashes = r.oneOf("ROUTE_ENCODED_SLASHES", "refuse", "keep") == "keep"

	levels := map[string]slog.Level{"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError}
	s.LogLevel = levels[r.oneOf("LOG_LEVEL", "info", "debug", "warn", "error")]
	s.LogJSON = r.oneOf("LOG_FORMAT", "text", "json") == "json"
	s.DecisionLog = r.text("DECISION_LOG", "")
	if strings.EqualFold(s.DecisionLog, "off") {
		s.DecisionLog = ""
	}

	if len(r.mistakes) > 0 {
		return nil, errors.Join(r.mistakes...)
	}
	s.Warnings = r.warnings
	return s, nil
}

func (s *Settings) readAddress(r *reader) {
	s.Host = strings.Trim(r.text("HOST", "127.0.0.1"), "[]")
	s.Port = r.number("PORT", 8080, 0, 65535)
	s.PublicURL = strings.TrimRight(r.url("PUBLIC_URL"), "/")
	if public, err := url.Parse(s.PublicURL); err == nil && (strings.ContainsAny(s.PublicURL, "?#") || strings.ContainsAny(public.Path, ":*") || public.User != nil) {
		r.fail("PUBLIC_URL", "must be a plain address, without credentials, query or fragment")
	}
	s.TLSCertFile, s.TLSKeyFile = r.text("TLS_CERT_FILE", ""), r.text("TLS_KEY_FILE", "")
	r.together("TLS_CERT_FILE", "TLS_KEY_FILE")

	for _, origin := range splitList(r.textOrEmpty("CORS_ORIGINS", "http://localhost:3000")) {
		origin = strings.ToLower(strings.TrimRight(origin, "/"))
		if parsed, err := url.Parse(origin); err != nil || !isWebURL(parsed) || origin != parsed.Scheme+"://"+parsed.Host || strings.Contains(origin, "*") {
			r.fail("CORS_ORIGINS", "%q is not an origin such as https://app.example.com", origin)
		}
		s.CORSOrigins = append(s.CORSOrigins, origin)
	}
}

func (s *Settings) readStorage(r *reader) {
	inDataDir := filepath.Join(r.text("DATA_DIR", "data"), "zentodo.db")
	s.DatabaseURL, s.DatabaseSetting = r.text("DATABASE_URL", inDataDir), "DATABASE_URL"
	if s.DatabaseURL == inDataDir {
		s.DatabaseSetting = "DATA_DIR"
	}
	s.PolicyDir = r.text("POLICY_DIR", "")
	s.PolicyStrict = r.boolean("POLICY_STRICT", false)
	s.History = time.Duration(r.number("HISTORY_DAYS", 90, 0, 36500)) * 24 * time.Hour

	s.SpiceDBURL, s.SpiceDBToken = r.text("SPICEDB_URL", ""), r.key("SPICEDB_TOKEN")
	r.together("SPICEDB_URL", "SPICEDB_TOKEN")
	address, err := url.Parse(s.SpiceDBURL)
	if s.SpiceDBURL != "" && (err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Host == "" || strings.ContainsAny(s.SpiceDBURL, "@?#")) {
		r.fail("SPICEDB_URL", "must be the address of SpiceDB's HTTP API, such as http://localhost:8443, with no password or query")
	}
}

func (s *Settings) readSignIn(r *reader) {
	s.Issuers, s.Audiences = r.list("ISSUER"), r.list("AUDIENCE")
	r.together("ISSUER", "AUDIENCE")
	hasProvider := len(s.Issuers) > 0
	s.JWKSURI = r.text("JWKS_URI", "")
	if s.JWKSURI != "" && !hasProvider {
		r.fail("JWKS_URI", "needs ISSUER and AUDIENCE")
	} else if s.JWKSURI != "" && !isKeyAddress(s.JWKSURI) {
		r.fail("JWKS_URI", "must be a URL that starts with http://, https:// or file:///")
	}
	s.SubjectIDClaim = idClaim(r, "SUBJECT_ID_CLAIM", r.text("SUBJECT_ID_CLAIM", ""))
	if s.SubjectIDClaim != "sub" && !hasProvider {
		r.fail("SUBJECT_ID_CLAIM", "needs ISSUER and AUDIENCE")
	}
	s.OIDCClientID = r.text("OIDC_CLIENT_ID", "")
	if s.OIDCClientID == "" && len(s.Audiences) > 0 {
		s.OIDCClientID = s.Audiences[0]
	}
	s.OIDCScopes = r.list("OIDC_SCOPES")

	s.SubjectClaims = subjectClaims(r, "SUBJECT_CLAIMS", r.list("SUBJECT_CLAIMS"))
	if strings.EqualFold(r.text("TOKEN_TYPE", ""), "bearer") { // OAuth's clients use the name for this.
		r.warnings = append(r.warnings, "TOKEN_TYPE=bearer is taken for another program's, so ID tokens are accepted; set it to access to refuse them")
	} else {
		s.AccessTokensOnly = r.oneOf("TOKEN_TYPE", "any", "access") == "access"
	}

	s.DemoLoginByHand = r.boolean("DEMO_LOGIN", false)
	if s.DemoLoginByHand && hasProvider {
		r.fail("DEMO_LOGIN", "cannot be true beside ISSUER, since it lets anyone sign in as anyone")
	}
	s.DemoLogin = s.DemoLoginByHand || r.text("DEMO_LOGIN", "") == "" && !hasProvider && s.isLocal()
	s.SearchDemo = r.boolean("SEARCH_DEMO", s.DemoLogin)
	s.Playground = r.boolean("PLAYGROUND", s.DemoLogin && s.SearchDemo)
}

// readWritableTypes has a default only where the database is a local file, since
// questions about a writable type need the database.
func (s *Settings) readWritableTypes(r *reader) {
	if _, set := r.lookup("WRITABLE_TYPES"); set {
		s.WritableTypes = r.list("WRITABLE_TYPES")
	} else if s.DemoLogin && !database.IsPostgres(s.DatabaseURL) {
		s.WritableTypes = []string{"user"}
	}
}

func (s *Settings) isLocal() bool {
	public, err := url.Parse(s.PublicURL)
	return isLoopback(s.Host) && err == nil && (s.PublicURL == "" || isLoopback(public.Hostname()))
}

func isLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

// BasePath returns the path of PUBLIC_URL, escaped and without a last slash.
func (s *Settings) BasePath() string {
	public, err := url.Parse(s.PublicURL)
	if err != nil {
		return ""
	}
	return public.EscapedPath()
}

// URL returns the address that clients use, given the port in use.
func (s *Settings) URL(port int) string {
	if s.PublicURL != "" {
		return s.PublicURL
	}
	scheme, host := "http://", s.Host
	if s.TLSCertFile != "" {
		scheme = "https://"
	}
	if net.ParseIP(host).IsUnspecified() {
		host = "localhost"
	}
	return scheme + net.JoinHostPort(host, strconv.Itoa(port))
}
