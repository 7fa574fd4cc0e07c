package server

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/zentodo/zentodo/internal/app/demologin"
	"github.com/zentodo/zentodo/internal/server/settings"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/pep"
)

// APIKey returns the bearer token of the PDP's HTTP API.
func APIKey(ctx context.Context, config *settings.Settings, db *database.DB) (string, error) {
	if config.APIKey != "" {
		return config.APIKey, nil
	}
	return db.Secret(ctx, "api_key", func() (string, error) { return rand.Text(), nil })
}

// DemoIssuer returns the issuer that signs with the database's key, for a
// server at url.
func DemoIssuer(ctx context.Context, config *settings.Settings, db *database.DB, url string) (*demologin.Issuer, error) {
	key, err := db.Secret(ctx, "demo_signing_key", demologin.GenerateKey)
	if err != nil {
		return nil, err
	}
	return demologin.New(demologin.Config{Key: key, PublicURL: url, BasePath: config.BasePath(), Origins: config.CORSOrigins, AllowProxied: config.DemoLoginByHand})
}

// setUpSignIn trusts the demo issuer or the provider, never both.
func (s *server) setUpSignIn(life context.Context) (err error) {
	config := pep.VerifierConfig{SubjectClaims: s.settings.SubjectClaims, Log: s.log}
	switch {
	case s.settings.DemoLogin:
		if s.demoIssuer, err = DemoIssuer(life, s.settings, s.db, s.url); err != nil {
			return err
		}
		config.Issuers, config.Audiences, config.KeySet = []string{demologin.TokenIssuer}, []string{demologin.Audience}, s.demoIssuer.KeySet()
	case len(s.settings.Issuers) > 0:
		config.Issuers, config.Audiences, config.JWKSURI = s.settings.Issuers, s.settings.Audiences, s.settings.JWKSURI
		config.SubjectIDClaim, config.AccessTokensOnly = s.settings.SubjectIDClaim, s.settings.AccessTokensOnly
	default:
		s.verifier = nobody{}
		return nil
	}
	if s.verifier, err = pep.NewVerifier(life, config); err != nil {
		return fmt.Errorf("ISSUER and JWKS_URI: %w", err)
	}
	return s.trustMoreIssuers(life)
}

func (s *server) trustMoreIssuers(life context.Context) error {
	if len(s.settings.MoreIssuers) == 0 {
		return nil
	}
	all := providers{main: s.verifier, more: map[string]prefixed{}, routePrefix: s.settings.RouteSubjectPrefix}
	for _, provider := range s.settings.MoreIssuers {
		verifier, err := pep.NewVerifier(life, pep.VerifierConfig{
			Issuers: []string{provider.Issuer}, Audiences: provider.Audiences, JWKSURI: provider.JWKSURI, SubjectIDClaim: provider.IDClaim,
			SubjectClaims: provider.Claims, AccessTokensOnly: s.settings.AccessTokensOnly, Log: s.log.With("issuer", provider.Issuer),
		})
		if err != nil {
			return fmt.Errorf("MORE_ISSUERS: %s: %w", provider.Issuer, err)
		}
		all.more[provider.Issuer] = prefixed{verifier, provider.Prefix}
	}
	s.verifier = all
	return nil
}

// nobody is the verifier of a server that is only a PDP.
type nobody struct{}

func (nobody) Verify(context.Context, string) (*pep.Caller, error) {
	return nil, errors.New("nobody can sign in to this server, which has neither ISSUER nor DEMO_LOGIN")
}
