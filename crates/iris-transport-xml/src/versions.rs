//! Version information: RFC 4991 §4.

use crate::document::document;
use crate::size::positive_integer;
use crate::xml::{Element, Tag, Writer};
use crate::{Error, IRIS_NAMESPACE, NAMESPACE};

/// Version information: what a server speaks (RFC 4991 §4).
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Versions {
    /// The transfer protocols. A valid document has at least one.
    pub transfer_protocols: Vec<TransferProtocol>,
}

/// A transfer protocol, and what can be carried over it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TransferProtocol {
    /// Such as `iris.lwz1` or `iris.xpc1`.
    pub protocol_id: String,
    /// Extensions of the transfer protocol.
    pub extension_ids: Vec<String>,
    /// Authentication mechanisms: SASL names in XPC.
    pub authentication_ids: Vec<String>,
    /// The largest response that the server gives. Zero is not written.
    pub response_size_octets: Option<u64>,
    /// The largest request that the server takes. Zero is not written.
    pub request_size_octets: Option<u64>,
    /// The application protocols.
    pub applications: Vec<Application>,
}

/// An application protocol, such as IRIS.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Application {
    /// Its XML namespace.
    pub protocol_id: String,
    /// Its extensions.
    pub extension_ids: Vec<String>,
    /// Its data models.
    pub data_models: Vec<DataModel>,
}

/// A data model: in IRIS, a registry type.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct DataModel {
    /// Its XML namespace.
    pub protocol_id: String,
    /// Its extensions.
    pub extension_ids: Vec<String>,
}

document!(Versions);

impl Versions {
    /// Version information with one transfer protocol.
    pub fn new(transfer_protocol: TransferProtocol) -> Self {
        Self {
            transfer_protocols: vec![transfer_protocol],
        }
    }

    /// The transfer protocol with this identifier.
    ///
    /// `iris.lwz1` also finds `iris.lwz`, which RFC 4991's example and early servers have.
    pub fn transfer_protocol(&self, protocol_id: &str) -> Option<&TransferProtocol> {
        let find = |id: &str| self.transfer_protocols.iter().find(|p| p.protocol_id == id);
        find(protocol_id).or_else(|| find(protocol_id.strip_suffix('1')?))
    }

    /// Appends the document to `out`.
    pub fn write(&self, out: &mut Vec<u8>) {
        Writer::new(out)
            .element("versions")
            .attribute("xmlns", NAMESPACE)
            .children(|writer| self.transfer_protocols.iter().for_each(|p| p.write(writer)));
    }

    fn read(root: Element<'_>) -> Result<Self, Error> {
        root.expect_root(NAMESPACE, "versions")?;
        root.required_child(NAMESPACE, "transferProtocol")?;
        Ok(Self {
            transfer_protocols: read_all(root, "transferProtocol", TransferProtocol::read)?,
        })
    }
}

impl TransferProtocol {
    /// A transfer protocol with no attribute but its identifier, and no application.
    pub fn new(protocol_id: impl Into<String>) -> Self {
        Self {
            protocol_id: protocol_id.into(),
            extension_ids: Vec::new(),
            authentication_ids: Vec::new(),
            response_size_octets: None,
            request_size_octets: None,
            applications: Vec::new(),
        }
    }

    /// Adds an application.
    #[must_use]
    pub fn application(mut self, application: Application) -> Self {
        self.applications.push(application);
        self
    }

    /// IRIS version 1, if it is among the applications.
    pub fn iris(&self) -> Option<&Application> {
        self.applications
            .iter()
            .find(|a| a.protocol_id.eq_ignore_ascii_case(IRIS_NAMESPACE))
    }

    fn write(&self, writer: &mut Writer<'_>) {
        let octets = |size: Option<u64>| size.filter(|&n| n > 0).map(|n| n.to_string());
        start(
            writer,
            "transferProtocol",
            &self.protocol_id,
            &self.extension_ids,
        )
        .optional_attribute(
            "authenticationIds",
            join(&self.authentication_ids).as_deref(),
        )
        .optional_attribute(
            "responseSizeOctets",
            octets(self.response_size_octets).as_deref(),
        )
        .optional_attribute(
            "requestSizeOctets",
            octets(self.request_size_octets).as_deref(),
        )
        .children(|writer| self.applications.iter().for_each(|a| a.write(writer)));
    }

    fn read(element: Element<'_>) -> Result<Self, Error> {
        let octets = |name| {
            element
                .token_attribute(name)
                .map(|text| positive_integer(element, &text))
                .transpose()
        };
        Ok(Self {
            protocol_id: element.required_attribute("protocolId")?.into_owned(),
            extension_ids: split(element, "extensionIds"),
            authentication_ids: split(element, "authenticationIds"),
            response_size_octets: octets("responseSizeOctets")?,
            request_size_octets: octets("requestSizeOctets")?,
            applications: read_all(element, "application", Application::read)?,
        })
    }
}

impl Application {
    /// An application with no extension and no data model.
    pub fn new(protocol_id: impl Into<String>) -> Self {
        Self {
            protocol_id: protocol_id.into(),
            extension_ids: Vec::new(),
            data_models: Vec::new(),
        }
    }

    /// IRIS version 1 with these registry types, each given as its full URN.
    pub fn iris(data_models: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let data_models = data_models.into_iter().map(DataModel::new).collect();
        Self {
            data_models,
            ..Self::new(IRIS_NAMESPACE)
        }
    }

    fn write(&self, writer: &mut Writer<'_>) {
        start(
            writer,
            "application",
            &self.protocol_id,
            &self.extension_ids,
        )
        .children(|writer| {
            for model in &self.data_models {
                start(
                    writer,
                    "dataModel",
                    &model.protocol_id,
                    &model.extension_ids,
                )
                .empty();
            }
        });
    }

    fn read(element: Element<'_>) -> Result<Self, Error> {
        Ok(Self {
            protocol_id: element.required_attribute("protocolId")?.into_owned(),
            extension_ids: split(element, "extensionIds"),
            data_models: read_all(element, "dataModel", DataModel::read)?,
        })
    }
}

impl DataModel {
    /// A data model with no extension.
    pub fn new(protocol_id: impl Into<String>) -> Self {
        Self {
            protocol_id: protocol_id.into(),
            extension_ids: Vec::new(),
        }
    }

    fn read(element: Element<'_>) -> Result<Self, Error> {
        Ok(Self {
            protocol_id: element.required_attribute("protocolId")?.into_owned(),
            extension_ids: split(element, "extensionIds"),
        })
    }
}

fn start<'a>(
    writer: &'a mut Writer<'_>,
    name: &'static str,
    protocol_id: &str,
    extension_ids: &[String],
) -> Tag<'a> {
    writer
        .element(name)
        .attribute("protocolId", protocol_id)
        .optional_attribute("extensionIds", join(extension_ids).as_deref())
}

fn read_all<T>(
    parent: Element<'_>,
    name: &str,
    read: fn(Element<'_>) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    parent.children_named(NAMESPACE, name).map(read).collect()
}

fn join(ids: &[String]) -> Option<String> {
    (!ids.is_empty()).then(|| ids.join(" "))
}

fn split(element: Element<'_>, attribute: &str) -> Vec<String> {
    let list = element.attribute(attribute).unwrap_or_default();
    list.split_ascii_whitespace().map(str::to_owned).collect()
}
