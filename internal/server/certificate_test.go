package server

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/zentodo/zentodo/internal/server/settings"
)

// writePair makes the folder dir/name, with a certificate of that name.
func writePair(t *testing.T, dir, name string) {
	public, private, keyErr := ed25519.GenerateKey(nil)
	template := &x509.Certificate{Subject: pkix.Name{CommonName: name}}
	cert, certErr := x509.CreateCertificate(rand.Reader, template, template, public, private)
	key, encodeErr := x509.MarshalPKCS8PrivateKey(private)
	succeed(t, keyErr, certErr, encodeErr, os.Mkdir(filepath.Join(dir, name), 0o700),
		os.WriteFile(filepath.Join(dir, name, "tls.crt"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), 0o600),
		os.WriteFile(filepath.Join(dir, name, "tls.key"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
}

func succeed(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func TestAHalfRenewedPairKeepsTheOldCertificateAndWarnsOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"first", "second", "third"} {
		writePair(t, ".", name)
	}
	var log strings.Builder
	files := &certificateFiles{certFile: "first/tls.crt", keyFile: "first/tls.key", log: slog.New(slog.NewTextHandler(&log, nil))}
	want := func(name string, warnings int) {
		t.Helper()
		for range 3 {
			files.renew()
		}
		if got := files.current.Load().Leaf.Subject.CommonName; got != name || strings.Count(log.String(), "WARN") != warnings {
			t.Fatalf("got the certificate %q, want %q and %d warnings in\n%s", got, name, warnings, &log)
		}
	}
	want("first", 0)
	succeed(t, os.Rename("second/tls.crt", files.certFile))
	want("first", 1)
	succeed(t, os.Rename("second/tls.key", files.keyFile))
	want("second", 1)
	succeed(t, os.Rename("third/tls.key", files.keyFile))
	want("second", 2)
	succeed(t, os.Remove(files.certFile))
	want("second", 3)
	succeed(t, os.Rename("third/tls.crt", files.certFile))
	want("third", 3)
}

func TestHandshakesFollowKubernetesSwappingASecret(t *testing.T) {
	t.Chdir(t.TempDir())
	writePair(t, ".", "first")
	writePair(t, ".", "second")
	succeed(t, os.Symlink("first", "..data"), os.Symlink("..data/tls.crt", "tls.crt"), os.Symlink("..data/tls.key", "tls.key"))
	s := &server{settings: &settings.Settings{TLSCertFile: "tls.crt", TLSKeyFile: "tls.key"}, log: slog.New(slog.DiscardHandler)}
	config, err := s.loadTLS(t.Context())
	succeed(t, err)
	served := func() string {
		near, far := net.Pipe()
		defer near.Close()
		go func() { _ = tls.Server(far, config).HandshakeContext(t.Context()) }() // The client reports a failure.
		client := tls.Client(near, &tls.Config{InsecureSkipVerify: true})         //nolint:gosec // Only the name is of interest.
		succeed(t, client.HandshakeContext(t.Context()))
		return client.ConnectionState().PeerCertificates[0].Subject.CommonName
	}
	if got := served(); got != "first" {
		t.Fatalf("got the certificate %q, want the first", got)
	}
	succeed(t, os.Symlink("second", "..data_tmp"), os.Rename("..data_tmp", "..data"), os.RemoveAll("first"))
	for deadline := time.Now().Add(time.Minute); served() != "second"; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("got the first certificate for a minute, want the second")
		}
	}
}
