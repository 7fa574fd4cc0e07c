package demologin

import (
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jwt"
)

const mortyPID = "CiRmZDE2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs"

var sharedKey = sync.OnceValues(GenerateKey)

func newIssuer(t *testing.T, config Config) *Issuer {
	t.Helper()
	var err error
	if config.Key == "" {
		if config.Key, err = sharedKey(); err != nil {
			t.Fatal(err)
		}
	}
	issuer, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	return issuer
}

func verify(issuer *Issuer, token, iss, aud string) (jwt.Token, error) {
	keys, err := jwk.Parse(issuer.KeySet())
	if err != nil {
		return nil, err
	}
	return jwt.ParseString(token, jwt.WithKeySet(keys), jwt.WithIssuer(iss), jwt.WithAudience(aud), jwt.WithRequiredClaim("exp"))
}

func TestATokenMadeWithoutAServerVerifiesOnOneWithItsKey(t *testing.T) {
	token, err := newIssuer(t, Config{}).Token("MoRtY")
	if err != nil {
		t.Fatal(err)
	}
	claims, err := verify(newIssuer(t, Config{PublicURL: "https://todo.example.com"}), token, TokenIssuer, Audience)
	if err != nil {
		t.Fatal(err)
	}
	if got := claims.Subject(); got != mortyPID {
		t.Errorf("got subject %q, want %q", got, mortyPID)
	}
}

func TestAnUnknownNameListsTheCharacters(t *testing.T) {
	_, err := newIssuer(t, Config{}).Token("birdperson")
	if want := "rick, morty, summer, beth, jerry"; err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one that lists %s", err, want)
	}
}

func TestTokenForCarriesItsSubjectAndPermissions(t *testing.T) {
	issuer := newIssuer(t, Config{})
	token, err := issuer.TokenFor("auth0|42", []string{"read:todos"})
	if err != nil {
		t.Fatal(err)
	}
	claims, err := verify(issuer, token, TokenIssuer, Audience)
	if err != nil {
		t.Fatal(err)
	}
	got := []any{claims.Subject(), claims.PrivateClaims()["permissions"]}
	if diff := cmp.Diff([]any{"auth0|42", []any{"read:todos"}}, got); diff != "" {
		t.Errorf("claims (-want +got):\n%s", diff)
	}
	if _, err := issuer.TokenFor("", nil); err == nil {
		t.Error("got a token without a subject, want an error")
	}
}

func TestTheKeySetHoldsNoPrivateKey(t *testing.T) {
	keys, err := jwk.Parse(newIssuer(t, Config{}).KeySet())
	if err != nil {
		t.Fatal(err)
	}
	key, _ := keys.Key(0)
	if private, err := jwk.IsPrivateKey(key); keys.Len() != 1 || private || err != nil {
		t.Errorf("got %d keys, private %v, error %v; want one public key", keys.Len(), private, err)
	}
}

func TestNewNamesWhatIsWrong(t *testing.T) {
	key, err := sharedKey()
	if err != nil {
		t.Fatal(err)
	}
	for want, config := range map[string]Config{
		"demo sign-in key": {Key: "not a key"},
		"PUBLIC_URL":       {Key: key, PublicURL: "localhost:8080"},
	} {
		if _, err := New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one about %s", err, want)
		}
	}
}
